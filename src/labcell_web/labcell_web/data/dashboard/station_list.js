// How each station is, and how full.
import { computed } from "vue";
import { act, address, follow, operator } from "labcell/session.js";
import { words } from "labcell/wording.js";

export default {
  template: `
    <section class="card" aria-label="Stations">
      <h2>Stations</h2>
      <div class="stations">
        <div v-for="each in stations" :key="each.name" class="station" :class="{ clickable: operator }" :title="each.activity" :tabindex="operator ? 0 : null">
          <div class="line"><i class="dot" :class="each.status" /><b class="name">{{ each.name }}</b><span class="quiet">{{ each.occupied }}/{{ each.slots }}</span></div>
          <div class="quiet name">{{ ["generic", each.name].includes(each.kind) ? "" : words(each.kind) + " · " }}{{ each.status }}</div>
          <q-menu v-if="operator" auto-close>
            <q-item clickable @click="act(address('stations', each.name), { down: each.status !== 'down' })">
              <q-item-section>{{ each.status === "down" ? "Put back in service" : "Take out of service" }}</q-item-section>
            </q-item>
          </q-menu>
        </div>
      </div>
    </section>`,
  setup() {
    const live = follow("status");
    const shown = (each) => !["input", "output"].includes(each.kind) || ["down", "fault"].includes(each.status);
    return { act, address, operator, stations: computed(() => live.status?.stations.filter(shown) ?? []), words };
  },
};
