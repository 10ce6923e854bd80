// A Gantt chart with a row for each station. Steps that overlap stand in lanes of their own.
import { computed } from "vue";
import { cell } from "labcell/session.js";
import { colourOf, duration, timeOfDay } from "labcell/wording.js";

const TICKS = [1, 2, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400, 172800, 604800, 2592000, 7776000];
const LANE = 24, TALLEST = 96; // px

function lanesOf(steps) {
  const ends = [];
  const laned = steps.toSorted((a, b) => a.start_s - b.start_s).map((step) => {
    let lane = ends.findIndex((end) => end <= step.start_s + 1e-6);
    if (lane < 0) lane = ends.length;
    ends[lane] = step.end_s;
    return { step, lane };
  });
  return { laned, count: Math.max(ends.length, 1) };
}

function describe({ plate, index, action, status, start_s, end_s, planned_start_s }) {
  const late = start_s - (planned_start_s ?? start_s);
  const against = Math.abs(late) < 1 ? "as planned" : `${duration(Math.abs(late))} ${late > 0 ? "later" : "earlier"} than planned`;
  return `${plate}\nstep ${index + 1}${action === "process" ? "" : ": " + action}, ${duration(end_s - start_s)}\n${status}, ${against}`;
}

const Rows = {
  props: ["rows"],
  template: `
    <template v-for="row in rows" :key="row.name">
      <div class="name">{{ row.name }}</div>
      <div class="lanes" :style="{ height: row.height + 'px' }">
        <u v-for="plan in row.plans" :style="plan" />
        <i v-for="bar in row.bars" :class="bar.classes" :style="bar.style" :title="bar.text" />
      </div>
    </template>`,
};

export const Gantt = {
  components: { Rows },
  // With `chosen`, it is a preview: those runs stand out, and nothing is compared with a plan.
  props: { steps: Array, now: Number, origin: Number, chosen: Array, span: Array },
  template: `
    <div class="gantt">
      <Rows :rows="rows" />
      <div class="ruler" :style="{ gridRow: '1 / ' + (rows.length + 2) }">
        <span v-for="tick in ticks" :style="{ left: tick.left }"><em>{{ tick.text }}</em></span>
        <b v-if="now <= range[1]" :style="{ left: Math.max(share(now), 0) + '%' }" title="now" />
      </div>
      <div class="axis" />
    </div>`,
  setup(props) {
    const range = computed(() => {
      if (props.span) return props.span;
      const start = props.steps.reduce((least, step) => Math.min(least, step.start_s, step.planned_start_s ?? Infinity), props.origin ?? Infinity);
      const end = props.steps.reduce((most, step) => Math.max(most, step.end_s, step.planned_end_s ?? 0), start + 1);
      return [start, end + (end - start) * 0.01];
    });
    const share = (time) => (100 * (time - range.value[0])) / (range.value[1] - range.value[0]);
    const rows = computed(() => {
      const visible = props.steps.filter((step) => step.end_s >= range.value[0] && step.start_s <= range.value[1]);
      const [used, chosen] = [new Set(props.steps.map((step) => step.station)), props.chosen && new Set(props.chosen)];
      return Object.keys(cell.stations).filter((name) => used.has(name)).map((name) => {
        const { laned, count } = lanesOf(visible.filter((step) => step.station === name));
        const pitch = Math.min(LANE, TALLEST / count);
        const box = (start, end, top, height) => ({ left: `${share(start)}%`, width: `${share(end) - share(start)}%`, top: `${top * pitch}px`, height: `${Math.max(height * pitch, 1)}px` });
        const bars = laned.map(({ step, lane }) => ({
          classes: chosen ? "" : step.status,
          text: describe(step),
          style: { ...box(step.start_s, step.end_s, lane + 0.1, 0.66), background: !chosen || chosen.has(step.run) ? colourOf(step.run) : "#cbd3dd" },
        }));
        const compared = chosen || pitch < 8 ? [] : laned.filter(({ step }) => step.planned_end_s !== null);
        const plans = compared.map(({ step, lane }) => box(step.planned_start_s, step.planned_end_s, lane + 0.82, 0.09));
        return { name, bars, plans, height: Math.max(LANE, count * pitch) };
      });
    });
    const ticks = computed(() => {
      const [start, end] = range.value;
      const size = TICKS.find((each) => (end - start) / each <= (innerWidth < 700 ? 3 : 8)) ?? TICKS.at(-1);
      const relative = cell.simulated || props.chosen || size < 60;
      const zero = props.origin ?? (cell.simulated ? 0 : relative ? start : new Date().getTimezoneOffset() * 60);
      const marks = [];
      for (let time = Math.ceil((start - zero) / size) * size; share(time + zero) < 96; time += size)
        marks.push({ left: `${share(time + zero)}%`, text: relative ? (time ? duration(time) : props.chosen ? "now" : "0") : timeOfDay(time + zero) });
      return marks;
    });
    return { range, rows, share, ticks };
  },
};
