/** The nodes that SQL is written for. Floe announces MySQL 8, so for MariaDB it respells what only MySQL reads. */
export interface DialectTarget {
  readonly flavor: 'mariadb' | 'mysql';
  readonly collations: readonly {
    readonly id: number;
    readonly name: string;
    readonly charset: string;
    readonly isDefault: boolean;
  }[];
}
