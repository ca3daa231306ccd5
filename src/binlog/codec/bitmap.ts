/** Row images and null flags count from a byte's lowest bit, and the optional metadata from its highest. */
export type BitOrder = 'low-first' | 'high-first';

function mask(index: number, order: BitOrder): number {
  return order === 'low-first' ? 1 << (index & 7) : 0x80 >> (index & 7);
}

export function bitmapBytes(bits: number): number {
  return (bits + 7) >> 3;
}

export function hasBit(bitmap: Buffer, index: number, order: BitOrder = 'low-first'): boolean {
  return ((bitmap[index >> 3] ?? 0) & mask(index, order)) !== 0;
}

export function encodeBitmap(bits: readonly boolean[], order: BitOrder = 'low-first'): Buffer {
  const bitmap = Buffer.allocUnsafe(bitmapBytes(bits.length)).fill(0);
  bits.forEach((bit, index) => {
    if (bit) bitmap[index >> 3] = (bitmap[index >> 3] ?? 0) | mask(index, order);
  });
  return bitmap;
}
