// The schedule of the running cell: planned against actual.
import { computed, ref } from "vue";
import { Gantt } from "labcell/gantt.js";
import { follow } from "labcell/session.js";
import { ENDED } from "labcell/wording.js";

const SPANS = [{ label: "All", value: 0 }, { label: "8 h", value: 28800 }, { label: "1 h", value: 3600 }];
const RECENT = 3600; // s before the live runs began, within which an ended run is still drawn beside them

export default {
  components: { Gantt },
  template: `
    <section class="card" aria-label="Schedule">
      <header>
        <h2>Schedule</h2>
        <div class="key"><span><i />actual</span><span><i class="planned" />expected</span><span><u />first plan</span><span><b />now</span></div>
        <q-btn-toggle v-model="length" :options="SPANS" unelevated dense no-caps toggle-color="primary" class="toggle" />
      </header>
      <Gantt v-if="steps.length" :steps="steps" :now="live.clock" :span="span" />
      <p v-else class="empty">The steps of each experiment appear here once it is ordered.</p>
    </section>`,
  setup() {
    const [live, length] = [follow("schedule", "status", "clock"), ref(0)];
    const ended = computed(() => (live.status?.runs ?? []).filter((run) => ENDED.includes(run.status)).map((run) => run.id).join(" "));
    const steps = computed(() => {
      const [past, timed] = [new Set(ended.value.split(" ")), live.schedule.filter((step) => step.end_s !== null)];
      const begins = timed.reduce((least, step) => (past.has(step.run) ? least : Math.min(least, step.start_s)), Infinity);
      const recent = new Set(timed.filter((step) => begins === Infinity || step.end_s > begins - RECENT).map((step) => step.run));
      return timed.filter((step) => recent.has(step.run));
    });
    const start = computed(() => length.value && Math.floor((live.clock / length.value - 0.2) * 12) * (length.value / 12));
    return { SPANS, length, live, span: computed(() => (length.value ? [start.value, start.value + length.value] : null)), steps };
  },
};
