"""Groups: the kinds of thing in a picture, found or marked.

`base` has the protocol, which `pixels`, `regions` and `marks` fulfil. `choice` picks among them.
"""
