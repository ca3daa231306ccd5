import { FILE_MAGIC } from './event.js';

/** A place between two events of a server's log. */
export interface Position {
  readonly file: string;
  readonly offset: number;
}

export const FIRST_OFFSET = FILE_MAGIC.length;

const FILE_NUMBER = /\d+$/;

export function fileNumber(file: string): number {
  return Number(FILE_NUMBER.exec(file)?.[0]);
}

export function nextFile(file: string): string {
  return file.replace(FILE_NUMBER, (digits) => String(Number(digits) + 1).padStart(digits.length, '0'));
}

export function comparePositions(a: Position, b: Position): number {
  return a.file === b.file ? a.offset - b.offset : fileNumber(a.file) - fileNumber(b.file);
}

export function describePosition({ file, offset }: Position): string {
  return `${file}:${offset}`;
}
