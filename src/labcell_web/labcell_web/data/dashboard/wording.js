// Values as people read them.
const COLOURS = ["#2a6fbb", "#e0782a", "#2f9e6e", "#8463b8", "#1fa2b3", "#b8962e", "#c4609e", "#64748b", "#7a9a2e"];
const STATUSES = { needs_operator: "needs you", warn: "warning" };

export const ENDED = ["completed", "failed", "cancelled"];
export const words = (name) => STATUSES[name] ?? name.replaceAll("_", " ");
export const title = (name) => name.replace(/[_-]/g, " ").replace(/^./, (first) => first.toUpperCase());
export const number = (value) => (Math.abs(value) >= 1000 ? Math.round(value).toLocaleString("en") : String(+value.toPrecision(3)));

/** A run keeps its colour everywhere. Its id ends in its number. Red is kept for trouble. */
export const colourOf = (run) => COLOURS[(Number(run.match(/\d+$/)?.[0] ?? 1) + COLOURS.length - 1) % COLOURS.length];

export function duration(seconds) {
  let left = Math.max(0, Math.round(seconds));
  const parts = [];
  for (const [unit, size] of [["d", 86400], ["h", 3600], ["min", 60], ["s", 1]]) {
    const count = Math.floor(left / size);
    left -= count * size;
    if (count || parts.length) parts.push(count ? `${count} ${unit}` : "");
  }
  return parts.slice(0, 2).join(" ").trim() || "0 s";
}

/** A real cell's clock counts from 1970. */
export const timeOfDay = (seconds) => new Date(seconds * 1000).toLocaleString([], { weekday: "short", hour: "2-digit", minute: "2-digit" });

/** A moment of the cell's clock. A simulated one counts from when the cell first started. */
export function moment(seconds, simulated) {
  if (!simulated) return timeOfDay(seconds);
  const two = (value) => String(Math.floor(value)).padStart(2, "0");
  return `${Math.floor(seconds / 3600)}:${two((seconds / 60) % 60)}:${two(seconds % 60)}`;
}
