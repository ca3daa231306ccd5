import { type Builtin, builtin, type CallSite, checkArity, derive } from './builtin.js';
import { Exact } from './exact.js';
import { ExpressionError } from './syntax.js';
import { coerce, type Datum, type Term } from './term.js';

const NUMBERS = ['number', 'number'] as const;

const sum = builtin(NUMBERS, 'number', (a, b) => a.plus(b));

function join(site: CallSite): Term {
  checkArity(site, 1, Number.POSITIVE_INFINITY);
  const parts = site.args.map((term) => coerce(term, 'string'));
  return derive(site, 'string', parts, (values) => (values.includes(null) ? null : values.join('')));
}

function is(kind: 'number' | 'datetime', { type, spells }: Term): boolean {
  return type === kind || spells === kind;
}

/** Columns are strings, so between two that hold numbers the sign could mean either. */
function plus(site: CallSite): Term {
  if (site.args.every(({ spells }) => spells === 'number')) {
    throw new ExpressionError(
      '+ between two numeric columns is ambiguous: write op_sum to add or op_add to join',
      site.at,
    );
  }
  return site.args.every((term) => is('number', term) || term.type === 'null') ? sum(site) : join(site);
}

function comparison(holds: (order: number) => boolean): Builtin {
  const byNumber = builtin(NUMBERS, 'boolean', (a, b) => holds(a.compare(b)));
  const byTime = builtin(['datetime', 'datetime'], 'boolean', (a, b) => holds(a.compare(b)));
  const byText = builtin(['string', 'string'], 'boolean', (a, b) =>
    holds(Buffer.compare(Buffer.from(a), Buffer.from(b))),
  );
  return (site) => {
    const { args } = site;
    if (args.some(({ type }) => type === 'number') || args.every((term) => is('number', term))) return byNumber(site);
    return args.some(({ type }) => type === 'datetime') ? byTime(site) : byText(site);
  };
}

/** As in SQL: `decisive` wins over NULL. */
function connective(decisive: boolean): Builtin {
  return (site) => {
    checkArity(site, 2, Number.POSITIVE_INFINITY);
    const operands = site.args.map((term) => coerce(term, 'boolean'));
    const variance = Math.max(...operands.map((operand) => operand.variance));
    return {
      type: 'boolean',
      variance,
      at: site.at,
      evaluate(scope) {
        let result: boolean | null = !decisive;
        for (const operand of operands) {
          const value = operand.evaluate(scope);
          if (value === decisive) return decisive;
          if (value === null) result = null;
        }
        return result;
      },
    };
  };
}

function test(holds: (value: Datum) => boolean): Builtin {
  return (site) => {
    checkArity(site, 1);
    return derive(site, 'boolean', site.args, ([value = null]) => holds(value));
  };
}

/** Numbers are taken as written, since JSON.parse would round large ones. */
function parseList(text: string): Datum {
  const items: unknown = JSON.parse(text);
  if (!Array.isArray(items) || items.some((item) => typeof item === 'object' && item !== null)) {
    throw new Error('json_array needs a JSON array of strings, numbers or booleans');
  }
  const numbers = Array.from(text.matchAll(/"(?:[^"\\]|\\.)*"|(-?\d[\d.eE+-]*)/g)).flatMap(
    ([, number]) => number ?? [],
  );
  return items.map((item) => (typeof item === 'number' ? Exact.parse(numbers.shift() ?? '') : item));
}

function isMember(value: Datum, item: Datum): boolean {
  if (!(item instanceof Exact) || !/^-?\d+(\.\d+)?$/.test(String(value)))
    return item !== null && String(item) === String(value);
  return item.compare(Exact.parse(String(value))) === 0;
}

export const OPERATORS: Readonly<Record<string, Builtin>> = {
  '+': plus,
  op_sum: sum,
  op_sub: builtin(NUMBERS, 'number', (a, b) => a.minus(b)),
  op_mul: builtin(NUMBERS, 'number', (a, b) => a.times(b)),
  op_div_true: builtin(NUMBERS, 'number', (a, b) => a.dividedBy(b)),
  op_mod: builtin(NUMBERS, 'number', (a, b) => a.remainder(b)),
  op_add: join,
  op_eq: comparison((order) => order === 0),
  op_ne: comparison((order) => order !== 0),
  op_gt: comparison((order) => order > 0),
  op_lt: comparison((order) => order < 0),
  op_ge: comparison((order) => order >= 0),
  op_le: comparison((order) => order <= 0),
  op_and: connective(false),
  op_or: connective(true),
  op_not: builtin(['boolean'], 'boolean', (value) => !value),
  op_in: builtin(['any', 'list'], 'boolean', (value, list) => list.some((item) => isMember(value, item))),
  op_is_null: test((value) => value === null),
  op_is_not_null: test((value) => value !== null),
  is_string_value: test((value) => typeof value === 'string'),
  json_array: builtin(['string'], 'list', parseList),
};
