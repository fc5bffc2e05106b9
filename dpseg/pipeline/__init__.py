"""A picture's way through dpseg. The modules read in this order:

    reading    the files, as a picture and its marks
    analysis   picture → features → mixture → classes, and the merge tree beside them
    grouping   the groups, with their names
    stages     all the stages in order, and then regions, objects and the subject
    result     what they found, as the `Segmentation` that a user gets

`model` is what a fit leaves for other pictures, and `shared` fits one to many. `rows` is a table's
way through.
"""
