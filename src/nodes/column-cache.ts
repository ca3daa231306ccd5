const MAX_BYTES = 8 * 1024 * 1024;
/** Roughly what an entry costs besides its definition. */
const ENTRY_BYTES = 400;

/** The first columns of some result. */
export class ColumnList {
  /** The lists that are one column longer, by the hash of that column. */
  longer: Map<number, ColumnList> | undefined;
  /** The one of them that was last asked for. */
  latest: ColumnList | undefined;
  #definitions: readonly Buffer[] | undefined;

  constructor(
    private readonly shorter: ColumnList | undefined,
    readonly last: Buffer,
  ) {}

  get definitions(): readonly Buffer[] {
    if (this.#definitions) return this.#definitions;
    const reversed: Buffer[] = [];
    for (let list: ColumnList = this; list.shorter; list = list.shorter) reversed.push(list.last);
    this.#definitions = reversed.reverse();
    return this.#definitions;
  }
}

/** Gives equal column definitions as one and the same array, so that whatever is derived from them can be cached. */
export class ColumnCache {
  empty = new ColumnList(undefined, Buffer.alloc(0));
  #bytes = 0;

  extend(list: ColumnList, buffer: Buffer, start: number, end: number): ColumnList {
    if (list.latest && holds(list.latest.last, buffer, start, end)) return list.latest;
    list.latest = this.#lookUp(list, buffer, start, end);
    return list.latest;
  }

  #lookUp(list: ColumnList, buffer: Buffer, start: number, end: number): ColumnList {
    let hash = 0;
    for (let at = start; at < end; at++) hash = (Math.imul(hash, 31) + (buffer[at] as number)) | 0;
    hash &= 0x3fff_ffff;
    const known = list.longer?.get(hash);
    if (known && holds(known.last, buffer, start, end)) return known;

    const definition = Buffer.alloc(end - start);
    buffer.copy(definition, 0, start, end);
    const added = new ColumnList(list, definition);
    list.longer ??= new Map();
    list.longer.set(hash, added);
    this.#bytes += definition.length + ENTRY_BYTES;
    if (this.#bytes > MAX_BYTES) {
      this.empty = new ColumnList(undefined, this.empty.last);
      this.#bytes = 0;
    }
    return added;
  }
}

function holds(definition: Buffer, buffer: Buffer, start: number, end: number): boolean {
  if (definition.length !== end - start) return false;
  for (let at = start; at < end; at++) if (definition[at - start] !== buffer[at]) return false;
  return true;
}
