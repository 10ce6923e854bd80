// In the header of every page: the cell's state, and Stop.
import { computed } from "vue";
import { act, cell, confirmed, follow, operator } from "labcell/session.js";
import { ENDED } from "labcell/wording.js";

export default {
  props: { signedIn: Boolean },
  template: `
    <div class="controls">
      <span v-if="!operator" class="chip">view only</span>
      <span v-if="cell.simulated" class="chip wide-only">simulated</span>
      <span class="chip state" :class="state" role="status">{{ words }}</span>
      <form v-if="signedIn" method="post" action="/logout"><q-btn type="submit" flat round dense icon="logout" aria-label="Sign out" title="Sign out" /></form>
      <q-btn v-if="live.status?.stopped" unelevated no-caps color="white" text-color="dark" label="Reset" :disable="!operator" @click="reset" />
      <q-btn class="stop" unelevated no-caps color="negative" icon="pan_tool" label="Stop" :disable="!operator" @click="act('/api/stop')" />
    </div>`,
  setup() {
    const live = follow("status", ...(cell.programs ? ["program"] : []));
    const state = computed(() => {
      const { status, program } = live;
      if (live.lost) return "offline";
      if (!status) return "connecting";
      if (status.stopped) return "stopped";
      if (status.alarms.some((alarm) => alarm.level !== "warning")) return "needs_operator";
      if (status.paused || program?.status === "paused") return "paused";
      return program?.status === "running" || status.runs.some((run) => !ENDED.includes(run.status)) ? "running" : "idle";
    });
    const words = computed(() => (state.value === "needs_operator" ? "needs you" : state.value));
    async function reset() {
      if (await confirmed("Let the cell move again?", "Make sure that nobody and nothing is in the way of an arm.", "Reset the cell")) act("/api/reset");
    }
    return { act, cell, live, operator, reset, state, words };
  },
};
