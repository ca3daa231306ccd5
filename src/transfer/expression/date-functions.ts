import { type Builtin, builtin, type CallSite, checkArity } from './builtin.js';
import { Exact } from './exact.js';
import { Moment } from './moment.js';
import { constant, type Datum, type Parameters, type Term, type Type, Variance } from './term.js';
import type { TimeZone } from './time-zone.js';

const UNITS = ['years', 'months', 'days', 'hours', 'minutes', 'seconds'];

function now(precision: 'seconds' | 'milliseconds'): Builtin {
  return (site) => {
    checkArity(site, 0);
    const evaluate = (): Moment => Moment.fromMs(site.environment.zone.readingAt(Date.now()), precision);
    return { type: 'datetime', variance: Variance.OCCASION, at: site.at, evaluate };
  };
}

/** Takes a zone as an optional second argument, and otherwise uses the task's. */
function zoned<Name extends keyof Parameters>(
  name: Name,
  type: Type,
  run: (value: Parameters[Name], zone: TimeZone) => Datum,
): Builtin {
  return (site) => {
    checkArity(site, 1, 2);
    if (site.args.length === 2) return builtin([name, 'zone'], type, run)(site);
    return builtin([name], type, (value) => run(value, site.environment.zone))(site);
  };
}

const shift = builtin(
  ['datetime', 'integer', 'integer', 'integer', 'integer', 'integer', 'integer'],
  'datetime',
  (moment, years, months, days, hours, minutes, seconds) =>
    moment.plus(years * 12 + months, ((days * 24 + hours) * 60 + minutes) * 60 + seconds),
);

function add(site: CallSite): Term {
  checkArity({ ...site, named: new Map([...site.named].filter(([name]) => !UNITS.includes(name))) }, 1);
  const amounts = UNITS.map((unit) => site.named.get(unit) ?? constant('number', new Exact(0n), site.at));
  return shift({ ...site, args: [...site.args, ...amounts], named: new Map() });
}

function epoch(moment: Moment, zone: TimeZone, unitMs: number): Exact {
  return new Exact(BigInt(Math.floor(zone.instantOf(moment.ms) / unitMs)));
}

export const DATE_FUNCTIONS: Readonly<Record<string, Builtin>> = {
  datetime: builtin(['datetime'], 'datetime', (moment) => moment),
  dt_now: now('seconds'),
  dts_now: now('seconds'),
  dt_now_millis: now('milliseconds'),
  dt_fromtimestamp: zoned('integer', 'datetime', (seconds, zone) =>
    Moment.fromMs(zone.readingAt(seconds * 1000), 'seconds'),
  ),
  dt_fromtimestamp_millis: zoned('integer', 'datetime', (ms, zone) =>
    Moment.fromMs(zone.readingAt(ms), 'milliseconds'),
  ),
  dt_parsetimestamp: zoned('datetime', 'number', (moment, zone) => epoch(moment, zone, 1000)),
  dt_parsetimestamp_millis: zoned('datetime', 'number', (moment, zone) => epoch(moment, zone, 1)),
  dt_str: builtin(['datetime', 'pattern'], 'string', (moment, pattern) => pattern.format(moment)),
  dt_strptime: builtin(['string', 'pattern'], 'datetime', (text, pattern) => pattern.parse(text)),
  dt_add: add,
};
