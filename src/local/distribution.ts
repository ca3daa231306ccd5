import { existsSync, readFileSync } from 'node:fs';

export interface Distribution {
  readonly id: string;
  readonly version: string;
  /** Its own id and those of the distributions that it derives from. */
  readonly family: readonly string[];
  /** Also set by the distributions that derive from Ubuntu. */
  readonly ubuntuCodename: string;
}

const INSTALL_COMMANDS: Readonly<Record<string, string>> = {
  darwin: 'brew install mariadb',
  debian: 'sudo apt-get install mariadb-server-core mariadb-client-core',
  fedora: 'sudo dnf install mariadb-server',
  arch: 'sudo pacman -S mariadb',
  alpine: 'sudo apk add mariadb mariadb-client',
  suse: 'sudo zypper install mariadb',
  freebsd: 'sudo pkg install mariadb1011-server',
};

export function distribution(): Distribution {
  const text = existsSync('/etc/os-release') ? readFileSync('/etc/os-release', 'utf8') : '';
  const field = (name: string): string => new RegExp(`^${name}=["']?([^"'\n]*)`, 'm').exec(text)?.[1] ?? '';
  const id = field('ID') || process.platform;
  return {
    id,
    version: field('VERSION_ID'),
    family: [id, ...field('ID_LIKE').split(' ')],
    ubuntuCodename: field('UBUNTU_CODENAME'),
  };
}

/** How to get a database server on this system. */
export function installAdvice({ family }: Distribution = distribution()): string {
  const command = family.map((id) => INSTALL_COMMANDS[id]).find((known) => known !== undefined);
  return command === undefined ? 'install one and put it on PATH' : `install one with: ${command}`;
}
