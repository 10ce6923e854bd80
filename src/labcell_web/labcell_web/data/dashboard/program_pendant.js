// A robot program: its controls, its current line, and the inputs and outputs.
import { computed, ref, shallowRef, watch } from "vue";
import { Listing } from "labcell/listing.js";
import { act, address, cell, follow, get, operator } from "labcell/session.js";
import { words } from "labcell/wording.js";

export default {
  components: { Listing },
  template: `
    <section class="card stack grow" aria-label="Robot program">
      <header><h2>Robot program</h2><span v-if="state" class="chip" :class="state.status">{{ state.status }}</span></header>
      <p v-if="!state" class="empty">Waiting for the program runner…</p>
      <template v-else>
        <div v-if="running" class="buttons">
          <q-btn v-if="state.status === 'paused'" v-bind="button" unelevated icon="play_arrow" label="Resume" @click="order('resume')" />
          <q-btn v-else v-bind="button" unelevated icon="pause" label="Pause" @click="order('pause')" />
          <q-btn v-bind="button" outline icon="redo" label="One step" @click="order('step')" />
          <q-btn v-bind="button" outline icon="close" label="Cancel" @click="order('cancel')" />
        </div>
        <div v-else class="line">
          <q-select v-model="chosen" :options="state.programs" outlined dense options-dense aria-label="Program" class="name" />
          <q-btn v-bind="button" unelevated icon="play_arrow" label="Start" :loading="starting" @click="start(false)" />
          <q-btn v-bind="button" outline icon="redo" aria-label="Start paused" title="Start paused, to go step by step" :disable="starting || !operator" @click="start(true)" />
        </div>
        <div class="slider">
          <span>Speed</span>
          <q-slider :model-value="speed ?? state.speed_override" :min="0.05" :max="1" :step="0.05" dense aria-label="Speed" :disable="!operator"
            @update:model-value="speed = $event" @change="order('override', { speed: $event }).then(() => (speed = null))" />
          <output>{{ Math.round(100 * (speed ?? state.speed_override)) }} %</output>
        </div>
        <p v-if="state.message" :class="state.status === 'failed' ? 'problem' : 'quiet'">{{ state.message }}</p>
        <p v-if="running && state.line" class="quiet name" aria-label="Current line">{{ state.file }}, line {{ state.line }}: <code>{{ state.text }}</code></p>
        <p v-else-if="state.run" class="quiet">{{ state.program }} ran for {{ state.cycle_time_s.toFixed(1) }} s. <a :href="address('program', 'runs', state.run, 'report.html')" target="_blank">Open its report</a></p>
        <Listing :lines="lines" :current="file === state.file && state.status !== 'completed' ? state.line : undefined" />
        <div class="signals">
          <div v-for="side in ['inputs', 'outputs'].filter((each) => state[each].length)" :key="side" :aria-label="side" role="list">
            <h3>{{ side }}</h3>
            <div v-for="signal in state[side]" :key="signal.number" class="line" role="listitem" :aria-label="signal.name + (signal.value ? ' on' : ' off')">
              <i class="dot" :class="{ ok: signal.value }" /><span class="quiet">{{ signal.number }}</span><span class="name">{{ words(signal.name) }}</span>
            </div>
          </div>
        </div>
      </template>
    </section>`,
  setup() {
    const live = follow("program");
    const state = computed(() => live.program);
    const [chosen, starting, lines] = [ref(cell.default_program), ref(false), shallowRef([])];
    const running = computed(() => ["running", "paused"].includes(state.value?.status));
    const file = computed(() => [...(running.value ? [state.value.file, state.value.program] : []), chosen.value].find((name) => state.value?.programs.includes(name)));
    watch(() => state.value?.program, (name) => (chosen.value = name || chosen.value || state.value.programs[0]));
    watch([file, running], async ([name]) => {
      const found = name ? await get(`/api/program/source?${new URLSearchParams({ program: name })}`).catch((error) => [error.message]) : [];
      if (name === file.value) lines.value = found;
    });
    const order = (command, body) => act(address("program", command), body);
    async function start(paused) {
      starting.value = true;
      await order("start", { program: chosen.value, paused });
      starting.value = false;
    }
    return { address, button: { noCaps: true, color: "primary", disable: !operator }, chosen, file, lines, operator, order, running, speed: ref(null), start, starting, state, words };
  },
};
