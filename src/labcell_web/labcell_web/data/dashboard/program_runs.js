// The runs of robot programs that have ended.
import { shallowRef, watch } from "vue";
import { address, cell, follow, get } from "labcell/session.js";

export default {
  template: `
    <section class="card" aria-label="Program runs">
      <h2>Runs of robot programs</h2>
      <p v-if="!runs.length" class="empty">No program has run yet.</p>
      <div v-for="run in runs" :key="run.id" class="row-of-list">
        <div class="line">
          <span class="name"><b>{{ run.name }}</b> <span class="quiet">{{ run.id.replace(/^(....)(..)(..)-(..)(..).*/, "$1-$2-$3 $4:$5") }}</span></span>
          <span class="quiet">{{ run.cycle_time_s.toFixed(1) }} s</span><span class="chip" :class="run.status">{{ run.status }}</span>
          <q-btn flat dense no-caps color="primary" icon="description" label="Report" :href="address('program', 'runs', run.id, 'report.html')" target="_blank" />
        </div>
        <p v-if="run.message" class="quiet">{{ run.message }}</p>
      </div>
    </section>`,
  setup() {
    const [live, runs] = [follow(cell.programs ? "program" : "status"), shallowRef([])];
    watch(() => live.program?.run, async () => (runs.value = await get("/api/program/runs")), { immediate: true });
    return { address, runs };
  },
};
