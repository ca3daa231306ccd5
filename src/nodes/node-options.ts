import type { NetConnectOpts } from 'node:net';

/** Certificates and keys are PEM texts. */
export interface NodeTls {
  /** Without it, the system's authorities are trusted. */
  readonly ca?: string;
  /** A client certificate, for a node that asks for one. */
  readonly certificate?: string;
  readonly key?: string;
  /** False accepts any certificate: the traffic is encrypted, but the node is not authenticated. */
  readonly verify?: boolean;
}

export interface NodeOptions {
  readonly id: string;
  readonly host?: string;
  readonly port?: number;
  /** Wins over `host` and `port`. */
  readonly socketPath?: string;
  readonly user: string;
  readonly password: string;
  readonly tls?: NodeTls;
}

export function hostOf(options: NodeOptions): string {
  return options.host ?? 'localhost';
}

export function addressOf(options: NodeOptions): NetConnectOpts {
  const { socketPath, port = 3306 } = options;
  return socketPath === undefined ? { host: hostOf(options), port } : { path: socketPath };
}
