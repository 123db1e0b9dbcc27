/** How often the files are looked at, in milliseconds. */
const INTERVAL = 500;

/**
 * Calls `changed` when any of `files()` has changed and then stayed the same for a moment, so that
 * half a file is not read. It polls, which also works on network drives and swapped links.
 */
export function watchFiles(files: () => string[], changed: () => void): Disposable {
  const stamp = (file: string): string => {
    try {
      const { mtime, size, ino } = Deno.statSync(file);
      return [file, mtime?.getTime(), size, ino].join();
    } catch {
      return file;
    }
  };
  const look = (): string => files().map(stamp).join();
  let loaded = look();
  let last = loaded;
  const timer = setInterval(() => {
    const now = look();
    if (now === last && now !== loaded) {
      loaded = now;
      changed();
    }
    last = now;
  }, INTERVAL);
  return { [Symbol.dispose]: () => clearInterval(timer) };
}
