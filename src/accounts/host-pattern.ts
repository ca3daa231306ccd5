import { isIP, SocketAddress } from 'node:net';

const MAX_PATTERN_LENGTH = 60;
const WILDCARD = /[%_]/;
const IPV4_PATTERN = /^[0-9.%_]+$/;
const IPV6_PATTERN = /^[0-9a-f%_]*:[0-9a-f:%_]*$/;
const MAPPED_PREFIX = /^::ffff:(?=.*\.)/;

/** The one spelling under which an address or a pattern is stored and compared. */
export function canonicalHost(host: string): string {
  const isPlainIpv6 = !WILDCARD.test(host) && isIP(host) === 6;
  const spelled = isPlainIpv6 ? new SocketAddress({ address: host, family: 'ipv6' }).address : host.toLowerCase();
  return spelled.replace(MAPPED_PREFIX, '');
}

export function isHostPattern(host: string): boolean {
  if (!WILDCARD.test(host)) return isIP(host) !== 0;
  return host.length <= MAX_PATTERN_LENGTH && (IPV4_PATTERN.test(host) || IPV6_PATTERN.test(host));
}

/** Not a regular expression, which a pattern of many wildcards would keep busy for hours. */
export function matchesHost(pattern: string, address: string): boolean {
  // reached[n]: the pattern so far matches the first n characters.
  let reached = Array.from({ length: address.length + 1 }, (_, length) => length === 0);
  for (const symbol of pattern) {
    const shortest = reached.indexOf(true);
    if (shortest < 0) return false;
    reached = reached.map((_, length, before) =>
      symbol === '%'
        ? length >= shortest
        : before[length - 1] === true && (symbol === '_' || symbol === address[length - 1]),
    );
  }
  return reached[address.length] === true;
}

function prefixLength(pattern: string): number {
  const wildcard = pattern.search(WILDCARD);
  return wildcard < 0 ? MAX_PATTERN_LENGTH : wildcard;
}

function count(pattern: string, symbols: RegExp): number {
  return pattern.match(symbols)?.length ?? 0;
}

/** Sorts the pattern that wins first. Ties between equal prefixes go to the narrower pattern. */
export function byPrecedence(left: string, right: string): number {
  return (
    prefixLength(right) - prefixLength(left) ||
    count(right, /[^%_]/g) - count(left, /[^%_]/g) ||
    count(left, /%/g) - count(right, /%/g) ||
    Number(left > right) - Number(left < right)
  );
}
