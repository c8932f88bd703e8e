/** The most and the fewest pixels on the longer side of a scaled picture. */
const LONGEST_SIDE = 2048;
const SHORTEST_SIDE = 16;
const QUALITY = 0.85;

function encode(canvas: HTMLCanvasElement, type: string): Promise<Blob | null> {
  return new Promise((resolve) => canvas.toBlob(resolve, type, QUALITY));
}

/** The picture, upright and in at most `most` bytes. Rejects, or gives nothing, for a file that is no picture. */
export async function scalePicture(file: File, most: number): Promise<Blob | undefined> {
  const bitmap = await createImageBitmap(file);
  const { width, height } = bitmap;
  const longer = Math.max(width, height);
  const canvas = document.createElement('canvas');
  // WebP keeps transparency. A browser that cannot write it gives PNG, which does too.
  const type = file.type === 'image/jpeg' ? file.type : 'image/webp';
  try {
    for (let side = Math.min(longer, LONGEST_SIDE); ;) {
      canvas.width = Math.ceil((width * side) / longer);
      canvas.height = Math.ceil((height * side) / longer);
      const context = canvas.getContext('2d')!;
      context.imageSmoothingQuality = 'high';
      context.drawImage(bitmap, 0, 0, canvas.width, canvas.height);
      const scaled = await encode(canvas, type);
      if (scaled && scaled.size <= most) return scaled;
      if (!scaled || side <= SHORTEST_SIDE) return undefined;
      side = Math.max(SHORTEST_SIDE, Math.floor(side * 0.9 * Math.sqrt(most / scaled.size)));
    }
  } finally {
    bitmap.close();
  }
}
