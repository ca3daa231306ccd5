import type { CatalogSnapshot } from '../../catalog/schema.js';
import type { MergeTemplate } from '../../planner/merge-template.js';
import type { RouteTemplate } from '../../planner/route-template.js';
import type { Renaming } from './renaming.js';

export interface CachedRoute<Template = RouteTemplate | MergeTemplate> {
  readonly template: Template;
  readonly renaming: Renaming;
}

/** By fingerprint, the routes of the sessions that agree on everything that planning and authorizing depend on. */
export type Routes = Map<string, CachedRoute>;

const MAX_ROUTES = 10_000;

/** All is forgotten when the schema changes, and when the cache is full. */
export class RouteCache {
  /** Grows whenever routes are forgotten. */
  generation = 0;
  #snapshot: CatalogSnapshot | undefined;
  #scopes = new WeakMap<object, WeakMap<object, Map<string, Routes>>>();
  #count = 0;

  scope(snapshot: CatalogSnapshot, rights: object, environment: object, database: string): Routes {
    if (snapshot !== this.#snapshot) this.#clear();
    this.#snapshot = snapshot;
    const byEnvironment = entry(this.#scopes, rights, () => new WeakMap<object, Map<string, Routes>>());
    const byDatabase = entry(byEnvironment, environment, () => new Map<string, Routes>());
    return entry(byDatabase, database, (): Routes => new Map());
  }

  add(routes: Routes, key: string, route: CachedRoute): void {
    if (!routes.has(key) && ++this.#count > MAX_ROUTES) this.#clear();
    routes.set(key, route);
  }

  #clear(): void {
    this.generation++;
    this.#scopes = new WeakMap();
    this.#count = 0;
  }
}

function entry<K, V>(map: { get(key: K): V | undefined; set(key: K, value: V): unknown }, key: K, make: () => V): V {
  const value = map.get(key) ?? make();
  map.set(key, value);
  return value;
}
