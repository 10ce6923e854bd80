// The runs under way, with pause, resume and cancel.
import { computed, ref } from "vue";
import { act, address, confirmed, follow, operator } from "labcell/session.js";
import { ENDED, colourOf, duration, words } from "labcell/wording.js";

const ORDER = ["needs_operator", "running", "paused", "queued"];
const PAGE = 30;

export default {
  template: `
    <section class="card runs grow" aria-label="Experiments">
      <header>
        <h2>Experiments <small v-if="active.length">{{ active.length }}</small></h2>
        <q-btn v-if="live.status?.paused" unelevated dense no-caps color="primary" icon="play_arrow" label="Resume all" :disable="!operator" @click="act('/api/cell/resume')" />
        <q-btn v-else flat dense no-caps color="primary" icon="pause" label="Pause all" :disable="!operator" @click="act('/api/cell/pause')" />
        <q-btn v-if="active.length > 1" flat dense no-caps color="primary" icon="close" label="Cancel all" :disable="!operator" @click="cancel()" />
      </header>
      <div class="scroll">
        <div v-if="!active.length" class="empty">
          <p>Nothing is running.</p>
          <q-btn v-if="operator" unelevated no-caps color="primary" icon="science" label="Order an experiment" href="/order" />
        </div>
        <div v-for="run in runs.slice(0, shown)" :key="run.id" class="run">
          <div class="line">
            <i class="swatch" :style="{ background: colourOf(run.id) }" />
            <a class="name" :href="'/results?run=' + encodeURIComponent(run.id)">{{ run.id }}</a>
            <span class="chip" :class="run.status">{{ words(run.status) }}</span>
            <template v-if="operator && !ENDED.includes(run.status)">
              <q-btn v-if="run.status === 'paused'" flat round dense size="sm" icon="play_arrow" :aria-label="'Resume ' + run.id" title="Resume" @click="act(address('runs', run.id, 'resume'))" />
              <q-btn v-else flat round dense size="sm" icon="pause" :aria-label="'Pause ' + run.id" title="Pause" @click="act(address('runs', run.id, 'pause'))" />
              <q-btn flat round dense size="sm" icon="close" :aria-label="'Cancel ' + run.id" title="Cancel" @click="cancel(run.id)" />
            </template>
          </div>
          <template v-if="!ENDED.includes(run.status)">
            <div class="meter"><i :style="{ width: (100 * run.steps_done) / run.steps_total + '%', background: colourOf(run.id) }" /></div>
            <div class="line quiet"><span class="name" :title="run.activity">{{ run.activity }}</span><span v-if="run.finish_s > live.clock">{{ duration(run.finish_s - live.clock) }} left</span></div>
          </template>
          <div v-else-if="run.activity" class="quiet">{{ run.activity }}</div>
        </div>
        <q-btn v-if="runs.length > shown" flat no-caps color="primary" :label="'Show more of ' + runs.length" @click="shown += 2 * PAGE" />
      </div>
    </section>`,
  setup() {
    const live = follow("status", "clock");
    const all = computed(() => live.status?.runs ?? []);
    const active = computed(() => all.value.filter((run) => !ENDED.includes(run.status)).sort((a, b) => ORDER.indexOf(a.status) - ORDER.indexOf(b.status)));
    const runs = computed(() => [...active.value, ...all.value.filter((run) => ENDED.includes(run.status)).slice(-5).reverse()]);
    async function cancel(run) {
      const question = run ? `Cancel ${run}?` : `Cancel all ${active.value.length} experiments?`;
      if (await confirmed(question, "Plates in the cell go to the output window. This cannot be undone.", "Yes, cancel"))
        act(run ? address("runs", run, "cancel") : "/api/cell/cancel");
    }
    return { ENDED, PAGE, act, active, address, cancel, colourOf, duration, live, operator, runs, shown: ref(PAGE), words };
  },
};
