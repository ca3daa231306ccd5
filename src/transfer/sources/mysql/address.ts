import { SocketAddress } from 'node:net';
import type { ByteString } from '../../../charset/charset.js';

/** The text of one of MariaDB's UUID, INET4 and INET6 values. */
export function decodeAddress(type: string, bytes: Buffer): ByteString {
  if (type === 'inet4') return bytes.join('.');
  const hex = bytes.toString('hex');
  if (type === 'uuid') return hex.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
  const { address } = new SocketAddress({ address: hex.replace(/.{4}(?=.)/g, '$&:'), family: 'ipv6' });
  // MariaDB also shortens a lone group of zeros.
  return address.includes('::') ? address : address.replace(/(^|:)0(:|$)/, '::');
}
