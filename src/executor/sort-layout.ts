import type { Sort, SortKey } from '../planner/plan.js';
import { decodeColumnDefinition } from '../protocol/column-definition.js';
import type { RowFormat } from '../protocol/messages.js';
import { RowCutter } from '../protocol/row-cutter.js';
import { type KeyValue, keyValue } from './sort-key.js';

/** How the shards' rows of a sorted merge part into the client's columns and the keys. */
export class SortLayout {
  readonly visible: readonly Buffer[];
  readonly cutter: RowCutter;
  /** For each key, its place among the values that the cutter gives. Absent when those are the keys as they stand. */
  readonly #places: readonly number[] | undefined;

  constructor(
    readonly keys: readonly SortKey[],
    definitions: readonly Buffer[],
    readonly format: RowFormat,
    former: SortLayout | undefined,
  ) {
    const positions = keys.map(({ selected }) => selected?.position);
    const copied = [...new Set(positions.filter((position) => position !== undefined))].sort((a, b) => a - b);
    const count = definitions.length - positions.filter((position) => position === undefined).length;
    const types = definitions.map((each) => decodeColumnDefinition(each).type);
    let hidden = copied.length;
    const places = positions.map((position) => (position === undefined ? hidden++ : copied.indexOf(position)));
    this.visible = former?.visible.length === count ? former.visible : definitions.slice(0, count);
    this.cutter = new RowCutter(types, count, format, copied);
    this.#places = keys.every(({ order }, index) => order === 'bytes' && places[index] === index) ? undefined : places;
  }

  /** Gives a row's keys. The cutter then tells where the rest of it lies. */
  cut(buffer: Buffer, start: number, end: number): KeyValue[] {
    const values = this.cutter.cut(buffer, start, end);
    const places = this.#places;
    return places ? this.keys.map((key, index) => keyValue(key, values[places[index] as number])) : values;
  }
}

/** Equal definitions arrive as one array, and passing one array on lets later stages keep their work too. */
const layouts = new WeakMap<readonly Buffer[], readonly SortLayout[]>();
/** For one list of columns, which queries may sort in several ways. */
const MAX_LAYOUTS = 8;

export function sortLayout({ keys }: Sort, definitions: readonly Buffer[], format: RowFormat): SortLayout {
  const known = layouts.get(definitions) ?? [];
  for (const layout of known) if (layout.keys === keys && layout.format === format) return layout;
  const layout = new SortLayout(keys, definitions, format, known[0]);
  layouts.set(definitions, [layout, ...known].slice(0, MAX_LAYOUTS));
  return layout;
}
