import type { ByteString } from '../../../charset/charset.js';

const GROUP_DIGITS = 9;

/** MySQL's packed form: groups of nine digits from the point outwards, with every bit inverted when negative. */
export function decodeDecimal(stored: Buffer, precision: number, scale: number): ByteString {
  const negative = (stored.readUInt8(0) & 0x80) === 0;
  const bytes = Buffer.from(stored.map((byte, index) => byte ^ (negative ? 0xff : 0) ^ (index === 0 ? 0x80 : 0)));
  let offset = 0;
  const group = (digits: number): string => {
    if (digits === 0) return '';
    const size = digits === GROUP_DIGITS ? 4 : Math.ceil(digits / 2);
    offset += size;
    return String(bytes.readUIntBE(offset - size, size)).padStart(digits, '0');
  };
  const fullGroups = (digits: number): string =>
    Array.from({ length: Math.floor(digits / GROUP_DIGITS) }, () => group(GROUP_DIGITS)).join('');
  const wholeDigits = precision - scale;
  const whole = (group(wholeDigits % GROUP_DIGITS) + fullGroups(wholeDigits)).replace(/^0+/, '') || '0';
  const fraction = fullGroups(scale) + group(scale % GROUP_DIGITS);
  return `${negative ? '-' : ''}${whole}${fraction ? `.${fraction}` : ''}`;
}
