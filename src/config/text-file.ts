import { closeSync, openSync, readSync } from 'node:fs';

const MAX_BYTES = 1024 * 1024;

const READ_FAULTS: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file',
  EACCES: 'permission denied',
  EISDIR: 'it is a folder',
};

/** The text of a small file in UTF-8 or UTF-16, without a byte-order mark and with LF line ends. */
export function readTextFile(path: string): string {
  try {
    return decode(readBytes(path)).replace(/\r\n?/g, '\n');
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    throw new Error(`cannot read ${path}: ${READ_FAULTS[code] ?? message}`, { cause: error });
  }
}

/** Asks for no size first, since the file may be a pipe. */
function readBytes(path: string): Buffer {
  const bytes = Buffer.alloc(MAX_BYTES + 1);
  const descriptor = openSync(path, 'r');
  try {
    for (let length = 0; length <= MAX_BYTES; ) {
      const count = readSync(descriptor, bytes, length, bytes.length - length, null);
      if (count === 0) return bytes.subarray(0, length);
      length += count;
    }
    throw new Error(`it is larger than ${MAX_BYTES} bytes`);
  } finally {
    closeSync(descriptor);
  }
}

function decode(bytes: Buffer): string {
  const encoding = encodingOf(bytes);
  const text = new TextDecoder(encoding).decode(bytes);
  const fault = text.search(/[\0\uFFFD]/);
  if (fault === -1) return text;
  const line = text.slice(0, fault).split('\n').length;
  throw new Error(`line ${line} is not valid ${encoding.toUpperCase()}; save the file as UTF-8`);
}

/** As YAML has it: a byte-order mark, else the zero byte of a first character that is ASCII. */
function encodingOf([first, second]: Buffer): string {
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  return 'utf-8';
}
