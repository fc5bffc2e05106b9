"""The results of a tiled picture. Each tile leaves a `piece` on disk, `stitching` gives each object
one owner, and `files` joins the pieces into tables and `pyramids`."""
