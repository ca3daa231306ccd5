import fc from 'fast-check';
import { expect, it } from 'vitest';
import { byPrecedence, canonicalHost, isHostPattern, matchesHost } from '../../src/accounts/host-pattern.js';

it('matches as the equivalent regular expression does', () => {
  const text = (symbols: string) => fc.string({ unit: fc.constantFrom(...symbols), maxLength: 7 });
  fc.assert(
    fc.property(text('12.%_'), text('12.'), (pattern, address) => {
      const source = pattern.replaceAll('.', '\\.').replaceAll('_', '.').replaceAll('%', '.*');
      expect(matchesHost(pattern, address)).toBe(new RegExp(`^${source}$`).test(address));
    }),
    { seed: 6, numRuns: 3000 },
  );
});

it('copes with a pattern of many wildcards', () => {
  const address = '1111:1111:1111:1111:1111:1111:1111:1111';
  expect(matchesHost(`${'%'.repeat(40)}:2`, address)).toBe(false);
  expect(matchesHost(`${'%1'.repeat(29)}%`, address)).toBe(true);
});

it('orders by the prefix before a wildcard, then by narrowness', () => {
  const ordered = ['10.1.2.3', '10.1.2.3%', '10.1.2._', '10.1.2.%', '10.%.2.3', '10.%', '%.1.2.3', '%'];
  expect([...ordered].reverse().sort(byPrecedence)).toEqual(ordered);
});

it.each([
  ['::ffff:10.0.0.1', '10.0.0.1'],
  ['::FFFF:a00:1', '10.0.0.1'],
  ['::ffff:10.0.%', '10.0.%'],
  ['0:0:0:0:0:0:0:1', '::1'],
  ['FE80::%', 'fe80::%'],
])('spells %s as %s', (host, canonical) => {
  expect(canonicalHost(host)).toBe(canonical);
  expect(isHostPattern(canonical)).toBe(true);
});

it.each(['', 'localhost', '%.example.com', 'cafe%', '10.0.0', '10.0.0.256', '10.0.0.0/8', '%'.repeat(61)])(
  'does not take %j for a host',
  (host) => expect(isHostPattern(host)).toBe(false),
);
