import type { DataNode } from '../nodes/data-node.js';
import { snapshotRevoked } from './errors.js';
import type { Gate, GateRequest, Hold } from './gate.js';
import type { Leases } from './leases.js';
import type { RunContext } from './run-context.js';
import type { Transaction } from './transaction.js';

/** Opens the transaction's views together: on the nodes that it needs now, and on as many `others` as can be had. */
export async function openSnapshot(
  { services, statement, leases }: RunContext,
  transaction: Transaction,
  nodes: readonly DataNode[],
  others: readonly DataNode[],
): Promise<void> {
  const { branches } = transaction;
  const reachable = others.filter((node) => node.healthy && !nodes.includes(node));
  await leases.takeIfPossible(reachable.filter((node) => !branches.has(node)));
  statement.throwIfRaised();
  const optional = reachable.filter((node) => branches.has(node) || leases.has(node));
  openViews(transaction, leases, await services.gate.enter(requestOf(transaction, nodes, optional), statement));
}

/** The same, if that takes no wait. The leases must cover all the nodes that have no branch. */
export function tryOpenSnapshot(
  gate: Gate,
  leases: Leases,
  transaction: Transaction,
  nodes: readonly DataNode[],
): boolean {
  const hold = gate.tryEnter(requestOf(transaction, nodes));
  if (hold) openViews(transaction, leases, hold);
  return hold !== undefined;
}

function requestOf({ branches }: Transaction, nodes: readonly DataNode[], optional?: readonly DataNode[]): GateRequest {
  const revoked = (node: DataNode): void => branches.get(node)?.connection.destroy(snapshotRevoked(node));
  return { purpose: 'snapshot', nodes, optional, revoked };
}

function openViews(transaction: Transaction, leases: Leases, hold: Hold): void {
  transaction.snapshot = 'aligned';
  for (const node of [...hold.nodes]) {
    const branch = transaction.branches.get(node) ?? transaction.join(leases.handOver(node));
    branch.openView(() => hold.release(node));
  }
}
