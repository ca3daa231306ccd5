export { startFloe } from './local/fixture.js';
export type { Floe, FloeConnection, FloeNode, FloeOptions } from './local/fixture-types.js';
