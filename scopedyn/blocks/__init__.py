"""The steps of the oscilloscope's model, each as a function that a user can call alone."""
