/** An error that reaches the client as an ERR packet. */
export class SqlError extends Error {
  constructor(
    readonly code: number,
    readonly sqlState: string,
    message: string,
  ) {
    super(message);
  }
}

/** A condition that only PolarDB-X has. The server wraps its text in the vendor's envelope. */
export class VendorError extends SqlError {
  constructor(
    code: number,
    readonly vendorName: string,
    message: string,
  ) {
    super(code, 'HY000', message);
  }
}

/** The refusal of a construct that Floe cannot run with a single server's result. */
export function unsupported(construct: string): VendorError {
  return new VendorError(4998, 'ERR_NOT_SUPPORT', `${construct} not support yet!`);
}

export interface Warning {
  readonly level: 'Note' | 'Warning' | 'Error';
  readonly code: number;
  readonly message: string;
}
