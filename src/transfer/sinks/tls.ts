import type { ConnectionOptions } from 'node:tls';
import type { NodeTls } from '../../nodes/node-options.js';

export function tlsOptions(tls: NodeTls | undefined): ConnectionOptions | undefined {
  return tls && { ca: tls.ca, cert: tls.certificate, key: tls.key, rejectUnauthorized: tls.verify ?? true };
}
