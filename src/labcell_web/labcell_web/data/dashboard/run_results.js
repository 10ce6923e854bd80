// Every run of the journal, and the readings and history of the chosen one.
import { computed, ref, shallowRef, watch } from "vue";
import { Gantt } from "labcell/gantt.js";
import { PlateReadings } from "labcell/plate_readings.js";
import { address, cell, follow, forPage, get, tell } from "labcell/session.js";
import { ENDED, colourOf, duration, moment, title, words } from "labcell/wording.js";

const PAGE = 100;

export default {
  components: { Gantt, PlateReadings },
  template: `
    <section v-if="runs && !runs.length" class="card empty">
      <p>No experiment has been ordered yet.</p><q-btn unelevated no-caps color="primary" icon="science" label="Order an experiment" href="/order" />
    </section>
    <div v-else class="results">
      <nav class="card sticky" aria-label="Runs">
        <h2>Experiments</h2>
        <div class="scroll">
          <button v-for="each in runs" :key="each.id" class="line" :aria-current="each.id === chosen" @click="chosen = each.id">
            <i class="swatch" :style="{ background: colourOf(each.id) }" /><span class="name">{{ each.id }}</span>
            <span class="chip" :class="statusOf(each)">{{ words(statusOf(each)) }}</span>
          </button>
          <q-btn v-if="runs?.at(-1).number > 1" flat no-caps color="primary" label="Show older" @click="older" />
        </div>
      </nav>
      <p v-if="failure" class="notice error">{{ forPage(failure) }}</p>
      <div v-else-if="shown" class="stack">
        <section class="card stack" aria-label="Run">
          <header>
            <h1>{{ run.id }} <span class="chip" :class="run.status">{{ words(run.status) }}</span></h1>
            <div class="buttons">
              <q-btn unelevated no-caps color="primary" icon="download" label="Readings (CSV)" :href="address('runs', run.id, 'readings.csv')" download :disable="!shown.readings.length" />
              <q-btn outline no-caps color="primary" icon="description" label="Report" :href="address('runs', run.id, 'report.html')" target="_blank" :disable="!ENDED.includes(run.status)" />
            </div>
          </header>
          <div class="facts">
            <div><span class="quiet">Protocol</span>{{ run.name }}</div>
            <div><span class="quiet">Steps done</span>{{ run.steps_done }} of {{ run.steps_total }}</div>
            <div v-if="run.ended_s && run.started_s !== null"><span class="quiet">Took</span>{{ duration(run.ended_s - run.started_s) }}</div>
            <div v-if="!cell.simulated"><span class="quiet">Ordered</span>{{ new Date(run.submitted_s * 1000).toLocaleString() }}</div>
            <div v-for="(value, name) in run.parameters"><span class="quiet">{{ title(name) }}</span>{{ value }}</div>
          </div>
          <p v-if="run.activity && run.status !== 'completed'" class="quiet">{{ run.activity }}</p>
          <p v-for="warning in run.warnings.slice(0, 10)" class="notice warning">{{ warning }}</p>
          <Gantt v-if="steps.length" :steps="steps" :origin="run.started_s" />
        </section>
        <PlateReadings v-for="series in shown.readings" :key="run.id + series.plate + series.label" :series="series" :wells="run.wells[series.plate]" :origin="run.started_s" />
        <p v-if="!shown.readings.length" class="card empty">{{ ENDED.includes(run.status) ? "This run took no readings." : "There are no readings yet." }}</p>
        <section class="card" aria-label="History">
          <header><h2>History of each plate</h2><q-btn flat dense no-caps color="primary" icon="download" label="History (CSV)" :href="address('runs', run.id, 'history.csv')" download /></header>
          <q-expansion-item v-for="(place, plate, index) in run.plates" :key="plate" dense :default-opened="!index" :label="plate" :caption="'now at ' + place" class="fold">
            <div class="scroll short">
              <div v-for="event in shown.history.filter((each) => each.plate === plate)" class="event row-of-list">
                <span class="quiet">{{ moment(event.time_s, cell.simulated) }}</span><span>{{ event.event }}</span>
              </div>
            </div>
          </q-expansion-item>
        </section>
      </div>
    </div>`,
  setup() {
    const live = follow("status");
    const [runs, shown, failure, chosen] = [shallowRef(), shallowRef(), ref(""), ref(new URLSearchParams(location.search).get("run"))];
    const current = computed(() => new Map(live.status?.runs.map((run) => [run.id, run])));
    const list = (before) => get(`/api/runs?limit=${PAGE}&before=${before}`).catch((error) => tell(error.message, true));
    const older = async () => (runs.value = [...runs.value, ...((await list(runs.value.at(-1).number)) ?? [])]);

    watch(() => [...current.value.keys()].sort().join(), async () => {
      const newest = await list(0);
      if (!newest) return;
      runs.value = [...newest, ...(runs.value ?? []).filter((run) => run.number < newest.at(-1).number)];
      chosen.value ??= (newest.find((run) => run.status === "completed") ?? newest[0])?.id;
    }, { immediate: true });

    let asked = 0;
    const progress = computed(() => [chosen.value, current.value.get(chosen.value)?.status, current.value.get(chosen.value)?.steps_done].join());
    watch(progress, async () => {
      const [id, turn] = [chosen.value, ++asked];
      if (!id) return;
      window.history.replaceState(null, "", `?run=${encodeURIComponent(id)}`);
      try {
        const [run, readings, history] = await Promise.all([[], ["readings"], ["history"]].map((part) => get(address("runs", id, ...part))));
        if (turn === asked) [shown.value, failure.value] = [{ run, readings, history }, ""];
      } catch (error) {
        if (turn === asked) failure.value = error.message;
      }
    }, { immediate: true });

    return {
      ENDED, address, cell, chosen, colourOf, duration, failure, forPage, moment, older, runs, shown, title, words,
      run: computed(() => shown.value.run),
      statusOf: (run) => (current.value.get(run.id) ?? run).status,
      steps: computed(() => shown.value.run.steps.filter((step) => step.end_s !== null)),
    };
  },
};
