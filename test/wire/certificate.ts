import { generateKeyPairSync, sign, X509Certificate } from 'node:crypto';

function der(tag, ...parts) {
  const body = Buffer.concat(parts.map((part) => (typeof part === 'string' ? Buffer.from(part, 'hex') : part)));
  const long = body.length < 0x100 ? [0x81, body.length] : [0x82, body.length >> 8, body.length & 0xff];
  return Buffer.concat([Buffer.of(tag, ...(body.length < 0x80 ? [body.length] : long)), body]);
}

const sequence = (...parts) => der(0x30, ...parts);
const objectId = (hex) => der(0x06, hex);

const SHA256_WITH_RSA = sequence(objectId('2a864886f70d01010b'), '0500');
const VERSION_3 = der(0xa0, '020102');

/** A self-signed certificate for one IPv4 address, and its key, as PEM texts. */
export function selfSigned(address = '127.0.0.1') {
  const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const commonName = sequence(der(0x31, sequence(objectId('550403'), der(0x0c, Buffer.from('Floe test')))));
  const validity = sequence(der(0x17, Buffer.from('200101000000Z')), der(0x17, Buffer.from('491231000000Z')));
  const ip = der(0x87, Buffer.from(address.split('.').map(Number)));
  const alternativeName = sequence(objectId('551d11'), der(0x04, sequence(ip)));
  const signed = sequence(
    VERSION_3,
    der(0x02, '01'),
    SHA256_WITH_RSA,
    commonName,
    validity,
    commonName,
    publicKey.export({ type: 'spki', format: 'der' }),
    der(0xa3, sequence(alternativeName)),
  );
  const certificate = sequence(signed, SHA256_WITH_RSA, der(0x03, '00', sign('sha256', signed, privateKey)));
  return {
    certificate: new X509Certificate(certificate).toString(),
    key: privateKey.export({ type: 'pkcs8', format: 'pem' }),
  };
}
