"""The seeded predictor: a fit to the difference between the target and its ephemeris.

transition   how a small difference between two orbits evolves
belief       the states, and what they predict
prior        what is believed before the first sample
bank         Kalman filters, one for each guess at the noise, blended by likelihood
noise        the size of the white noise, from the samples
fit          one bank, with the means to take samples back
predictor    the fit in use, and a challenger that grows from what it refuses
    findings     the time bias, the range bias and the noise, for the operator
"""
