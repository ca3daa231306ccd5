/** Matches names against the pattern of SHOW … LIKE, without regard to case and without a regular expression, which could backtrack for ever. */
export function likeMatcher(pattern: string): (name: string) => boolean {
  const parts = [...pattern.toLowerCase().matchAll(/\\?[\s\S]/gu)].map(([part]) => part);
  return (name) => {
    const characters = [...name.toLowerCase()];
    let position = 0;
    let retry: { part: number; character: number } | undefined;
    for (let index = 0; index < characters.length; ) {
      const part = parts[position];
      if (part === '%') retry = { part: ++position, character: index };
      else if (part === '_' || part?.replace(/^\\(?=.)/su, '') === characters[index])
        [position, index] = [position + 1, index + 1];
      else if (retry) [position, index] = [retry.part, ++retry.character];
      else return false;
    }
    return parts.slice(position).every((part) => part === '%');
  };
}
