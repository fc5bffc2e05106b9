"""The extensions that mark a file in a folder as an image. Reading goes by content alone."""

IMAGE_SUFFIXES = frozenset(
    {".jpg", ".jpeg", ".jpe", ".jfif", ".mpo", ".png", ".apng", ".tif", ".tiff", ".webp", ".gif"}
    | {".bmp", ".pbm", ".pgm", ".ppm", ".pnm", ".jp2", ".j2k", ".j2c", ".jpf", ".jpx"}
    | {".avif", ".heic", ".heif", ".hif"}
)
