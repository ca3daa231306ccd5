import { type SecureContext, TLSSocket } from 'node:tls';
import { createNonce, NATIVE_PASSWORD } from '../../protocol/authentication.js';
import type { Channel } from '../../protocol/channel.js';
import { Capability, UTF8MB4_GENERAL_CI_ID } from '../../protocol/constants.js';
import { decodeLogin, encodeGreeting, type Login, requestedCapabilities } from '../../protocol/handshake.js';
import { badHandshake, tlsRequired } from './refusals.js';

const WITHOUT_TLS = Object.values(Capability).reduce((all, one) => all | one, 0) & ~Capability.SSL;

export interface GreetingOptions {
  readonly version: string;
  readonly tls: { readonly context: SecureContext; readonly required: boolean } | undefined;
}

export interface Introduction {
  /** Those that both sides have. */
  readonly capabilities: number;
  readonly nonce: Buffer;
  readonly login: Login;
}

/** Greets a client, moves to TLS if it asks, and reads who it wants to be. */
export async function greet(channel: Channel, connectionId: number, options: GreetingOptions): Promise<Introduction> {
  const { version, tls } = options;
  const offered = tls ? WITHOUT_TLS | Capability.SSL : WITHOUT_TLS;
  const nonce = createNonce();
  const collationId = UTF8MB4_GENERAL_CI_ID;
  channel.send(
    encodeGreeting({ version, connectionId, nonce, capabilities: offered, collationId, plugin: NATIVE_PASSWORD }),
  );
  let payload = await channel.read();
  if (!(requestedCapabilities(payload) & Capability.PROTOCOL_41)) throw badHandshake('protocol 4.1 is required');
  if (requestedCapabilities(payload) & Capability.SSL) {
    if (!tls) throw badHandshake('this server has no TLS certificate');
    channel.secure((socket) => new TLSSocket(socket, { isServer: true, secureContext: tls.context }));
    payload = await channel.read();
  } else if (tls?.required) throw tlsRequired();
  const capabilities = requestedCapabilities(payload) & offered;
  return { capabilities, nonce, login: decodeLogin(payload, capabilities) };
}
