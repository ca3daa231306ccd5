// Constants for each family of key types, crowded around the values at which coercion changes.
import fc from 'fast-check';
import type { Constant } from '../../src/sharding/constant.js';
import { exact, NULL, text } from './keys.js';

const spelled = (...parts: fc.Arbitrary<unknown>[]) => fc.tuple(...parts).map((values) => values.join(''));
const oneOf = fc.constantFrom;

const EDGES = [2n ** 7n, 2n ** 8n, 10n ** 4n, 2n ** 31n, 2n ** 32n, 10n ** 15n, 2n ** 53n, 2n ** 63n, 2n ** 64n];
const whole = fc.oneof(
  fc.bigInt(0n, 12n),
  fc.tuple(oneOf(...EDGES), fc.bigInt(-2n, 2n)).map(([edge, step]) => edge + step),
);
const fraction = oneOf(
  '',
  '',
  '',
  '.0',
  '.4',
  '.5',
  '.6',
  '.99',
  '.994',
  '.995',
  '.49999999999999999999',
  '.99999999999999999999',
);
const digits = spelled(oneOf('', '', '-'), whole, fraction);

export const numbers: fc.Arbitrary<Constant> = fc.oneof(
  { weight: 10, arbitrary: digits.map(exact) },
  { weight: 4, arbitrary: digits.map(text) },
  { weight: 2, arbitrary: spelled(oneOf('', ' ', '+', '0'), digits, oneOf('', ' ', 'x', 'e1')).map(text) },
  { weight: 3, arbitrary: digits.map((value): Constant => ({ kind: 'approximate', value: Number(value) })) },
  { weight: 1, arbitrary: oneOf<Constant[]>(NULL, text(''), { kind: 'bytes', value: Buffer.from('7') }) },
);

const day = oneOf(
  ...['2023-12-30', '2023-12-31', '2024-01-01', '2024-01-06', '2024-1-7', '2024-02-28', '2024-02-29', '2024-03-01'],
  ...['2024-03-02', '2024-02-30', '2024-03-00', '2024-00-15', '0000-00-00', '0000-12-31', '0001-01-01', '24-03-01'],
  ...['1969-12-31', '1970-01-01', '1970-01-02', '2038-01-18', '2038-01-19', '9999-12-31'],
);
const time = oneOf(
  ...[
    '',
    '',
    '',
    ' 00:00:00',
    ' 00:00:00.4',
    ' 00:00:01',
    ' 03:14:07',
    'T08:00:00',
    ' 12:30',
    ' 16:00:00',
    ' 23:59:59',
  ],
  ...[' 23:59:59.4', ' 23:59:59.5', ' 23:59:59.9995', ' 23:59:59.9999995', ' 00:00:00.0000001', ' 24:00:00'],
);

export const dates: fc.Arbitrary<Constant> = fc.oneof(
  { weight: 15, arbitrary: spelled(day, time).map(text) },
  { weight: 1, arbitrary: oneOf(NULL, exact(20240301), exact(0), text('20240301'), text('')) },
);

const word = fc
  .array(oneOf('a', 'A', 'b', ' ', 'é', 'ß', '7', '0', '\0', '?', '中', '\u{1f600}'), { maxLength: 4 })
  .map((characters) => characters.join(''));

export const strings: fc.Arbitrary<Constant> = fc.oneof(
  { weight: 10, arbitrary: word.map(text) },
  { weight: 3, arbitrary: word.map((value): Constant => ({ kind: 'bytes', value: Buffer.from(value) })) },
  { weight: 2, arbitrary: oneOf('7', '07', '7.0', '-0', '0', '.7', '7007').map(exact) },
  { weight: 1, arbitrary: oneOf<Constant[]>(NULL, { kind: 'approximate', value: 7 }) },
);
