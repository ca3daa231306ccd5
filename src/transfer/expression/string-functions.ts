import { type Builtin, builtin, type CallSite, checkArity, derive } from './builtin.js';
import { Exact } from './exact.js';
import { coerce, type Term } from './term.js';

// Positions count Unicode characters from 0.

const TWO_STRINGS = ['string', 'string'] as const;

function int(value: number): Exact {
  return new Exact(BigInt(value));
}

/** A `{}` without a value stays, and a value without a `{}` is dropped. */
function format(site: CallSite): Term {
  checkArity(site, 1, Number.POSITIVE_INFINITY);
  const inputs = site.args.map((term) => coerce(term, 'string'));
  return derive(site, 'string', inputs, (all) => {
    const [template = '', ...values] = all;
    return template === null || values.includes(null)
      ? null
      : template.replaceAll('{}', (gap) => values.shift() ?? gap);
  });
}

function replace(text: string, old: string, replacement: string, count: number): string {
  let left = count;
  return old === '' ? text : text.replaceAll(old, (found) => (count < 0 || left-- > 0 ? replacement : found));
}

function strip(text: string, unwanted: string): string {
  const [characters, drop] = [[...text], new Set(unwanted)];
  const isKept = (character: string): boolean => !drop.has(character);
  return characters.slice(characters.findIndex(isKept), characters.findLastIndex(isKept) + 1).join('');
}

/** A range that runs past the end masks what there is, so that a short value is not left in the clear. */
function mask(text: string, start: number, end: number, cover: string): string {
  if ([...cover].length !== 1) throw new Error('str_mask needs exactly one character to mask with');
  if (start < 0 || end < start) throw new Error(`str_mask cannot mask from ${start} to ${end}`);
  return Array.from(text, (character, index) => (index >= start && index <= end ? cover : character)).join('');
}

function find(text: string, sought: string): Exact {
  const index = text.indexOf(sought);
  return int(index < 0 ? -1 : [...text.slice(0, index)].length);
}

function after(text: string, marker: string): string | null {
  return text.includes(marker) ? text.slice(text.indexOf(marker) + marker.length) : null;
}

function before(text: string | null, marker: string): string | null {
  return text?.includes(marker) ? text.slice(0, text.indexOf(marker)) : null;
}

function toLong(text: string): Exact {
  if (!/^\s*[-+]?\d+\s*$/.test(text)) throw new Error(`${JSON.stringify(text.slice(0, 40))} is not a whole number`);
  return Exact.parse(text);
}

export const STRING_FUNCTIONS: Readonly<Record<string, Builtin>> = {
  str_format: format,
  str_replace: builtin(['string', 'string', 'string', 'integer'], 'string', replace),
  str_strip: builtin(TWO_STRINGS, 'string', strip),
  str_lower: builtin(['string'], 'string', (text) => text.toLowerCase()),
  str_upper: builtin(['string'], 'string', (text) => text.toUpperCase()),
  str_count: builtin(TWO_STRINGS, 'number', (text, part) => int(part === '' ? 0 : text.split(part).length - 1)),
  str_find: builtin(TWO_STRINGS, 'number', find),
  str_isalpha: builtin(['string'], 'boolean', (text) => /^\p{L}+$/u.test(text)),
  str_isdigit: builtin(['string'], 'boolean', (text) => /^\p{Nd}+$/u.test(text)),
  str_mask: builtin(['string', 'integer', 'integer', 'string'], 'string', mask),
  regex_match: builtin(['string', 'regex'], 'boolean', (text, regex) => regex.test(text)),
  substring_after: builtin(TWO_STRINGS, 'string', (text, marker) => after(text, marker) ?? ''),
  substring_before: builtin(TWO_STRINGS, 'string', (text, marker) => before(text, marker) ?? text),
  substring_between: builtin(['string', 'string', 'string'], 'string', (text, open, close) =>
    before(after(text, open), close),
  ),
  cast_string_to_long: builtin(['string'], 'number', toLong),
  cast_long_to_string: builtin(['number'], 'string', (number) => String(toLong(String(number)))),
};
