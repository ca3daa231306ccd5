import iconv from 'iconv-lite';

/**
 * Bytes held one to a character (Node's `latin1` encoding). Statements travel in this form, so that binary literals
 * and text in any client character set reach the nodes exactly as they were typed.
 */
export type ByteString = string;

/** A character set that a client may speak. */
export interface Charset {
  readonly name: string;
  /** Set where the second byte of a character can look like ASCII, such as a backslash. */
  readonly isDoubleByte?: (lead: number, trail: number) => boolean;
  decode(bytes: ByteString): string;
  /** Characters that the set lacks become `?`. */
  encode(text: string): ByteString;
}

const NON_ASCII = /[\u0080-\uffff]/;

export function isAscii(text: string): boolean {
  return !NON_ASCII.test(text);
}

function charset(name: string, decode: (bytes: Buffer) => string, encode: (text: string) => Buffer): Charset {
  return {
    name,
    decode: (bytes) => (isAscii(bytes) ? bytes : decode(Buffer.from(bytes, 'latin1'))),
    encode: (text) => (isAscii(text) ? text : encode(text).toString('latin1')),
  };
}

function unicode(name: string): Charset {
  return charset(
    name,
    (bytes) => bytes.toString('utf8'),
    (text) => Buffer.from(text, 'utf8'),
  );
}

function legacy(name: string, encoding: iconv.Encoding): Charset {
  return charset(
    name,
    (bytes) => iconv.decode(bytes, encoding),
    (text) => iconv.encode(text, encoding),
  );
}

// MySQL's latin1 is Windows-1252 with its five unassigned bytes mapped to the control characters of the same number.
const LATIN1_CHARACTERS = Array.from({ length: 256 }, (_, byte) =>
  iconv.decode(Buffer.of(byte), 'cp1252').replace('\ufffd', String.fromCharCode(byte)),
);
const LATIN1_BYTES = new Map(LATIN1_CHARACTERS.map((character, byte) => [character, byte]));

export const UTF8MB4: Charset = unicode('utf8mb4');

const CHARSETS: readonly Charset[] = [
  UTF8MB4,
  unicode('utf8mb3'),
  unicode('binary'),
  legacy('ascii', 'ascii'),
  charset(
    'latin1',
    (bytes) => Array.from(bytes, (byte) => LATIN1_CHARACTERS[byte]).join(''),
    (text) => Buffer.from(Array.from(text, (character) => LATIN1_BYTES.get(character) ?? 0x3f)),
  ),
  {
    ...legacy('gbk', 'gbk'),
    isDoubleByte: (lead, trail) => lead >= 0x81 && lead <= 0xfe && trail >= 0x40 && trail <= 0xfe && trail !== 0x7f,
  },
  legacy('gb2312', 'gb2312'),
  legacy('latin2', 'iso-8859-2'),
  legacy('cp1250', 'cp1250'),
  legacy('cp1251', 'cp1251'),
  legacy('cp850', 'cp850'),
  legacy('koi8r', 'koi8-r'),
];

/** Undefined for a character set that Floe cannot read statements in. */
export function findCharset(name: string): Charset | undefined {
  const wanted = name.toLowerCase().replace(/^utf8$/, 'utf8mb3');
  return CHARSETS.find((candidate) => candidate.name === wanted);
}
