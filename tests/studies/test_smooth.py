from tests.studies.smooth import one_instrument, rates_and_widths


def test_default_uncertainty_covers_the_true_error_where_the_envelope_total_does_not():
    (propagation, envelope), _ = rates_and_widths([one_instrument(seed) for seed in range(40)])
    assert (propagation >= 0.95).all()
    assert envelope[0] < 0.95
