// Grey PNG files. A canvas writes only RGBA, and a mask should open as an array of one channel.

const SIGNATURE = Uint8Array.of(137, 80, 78, 71, 13, 10, 26, 10);
const EIGHT_BIT_GREY = [8, 0, 0, 0, 0];

/** The file, as a Blob, in which the pixel at each flat index has the `level` of that index. */
export async function greyPng(width, height, level) {
  const rows = new Uint8Array((width + 1) * height); // Each starts with its filter: 0, for none.
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) rows[y * (width + 1) + 1 + x] = level(y * width + x);
  }
  const deflated = new Blob([rows]).stream().pipeThrough(new CompressionStream("deflate"));
  const parts = [
    SIGNATURE,
    chunk("IHDR", [...bigEndian(width), ...bigEndian(height), ...EIGHT_BIT_GREY]),
    chunk("IDAT", new Uint8Array(await new Response(deflated).arrayBuffer())),
    chunk("IEND", []),
  ];
  return new Blob(parts, { type: "image/png" });
}

function chunk(type, content) {
  const body = [...new TextEncoder().encode(type), ...content];
  return Uint8Array.from([...bigEndian(content.length), ...body, ...bigEndian(crc32(body))]);
}

function bigEndian(number) {
  return [24, 16, 8, 0].map((shift) => (number >>> shift) & 255);
}

function crc32(bytes) {
  let crc = ~0;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  }
  return ~crc;
}
