"""The workbench: pages in a browser, over the ordinary files of one folder."""
