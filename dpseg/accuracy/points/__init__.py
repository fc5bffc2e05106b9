"""Shares and accuracy from a stratified random sample of pixels (Olofsson and others, 2014).

`strata` divides the maps and draws a `sample`. Its points are labelled on the page of `labelling`,
or in `files`. `estimates` weights the answers by the strata's sizes. `survey` does these in order.
"""
