/** How a slow step tells the user what it is doing, and how the user gives up on it. */
export interface Progress {
  report?: (message: string) => void;
  signal?: AbortSignal;
}
