// The API key: asked for when the service wants one, and kept for the tab unless the user says otherwise.

const STORED = "lrbpdn.key";
const [dialog, input, error, remember, forget] = ["key-dialog", "key", "key-error", "remember-key", "forget-key"].map(
  (id) => document.getElementById(id),
);

let key = stored(() => sessionStorage.getItem(STORED) ?? localStorage.getItem(STORED));
let asking = null;

/** A browser may forbid storage. The key then lasts as long as the page. */
function stored(action) {
  try {
    return action();
  } catch {
    return null;
  }
}

function keep(value) {
  key = value;
  forget.hidden = !key;
  stored(() => {
    for (const storage of [sessionStorage, localStorage]) storage.removeItem(STORED);
    if (key) (remember.checked ? localStorage : sessionStorage).setItem(STORED, key);
  });
}

export const currentKey = () => key;

/** After the service has turned `refused` away. Resolves when there is another key to try. */
export function askForKey(refused) {
  if (asking || refused !== key) return asking?.promise;
  error.textContent = refused ? "The service does not know that key. Check it and try again." : "";
  keep(null);
  asking = {};
  asking.promise = new Promise((resolve) => (asking.resolve = resolve));
  dialog.showModal();
  return asking.promise;
}

dialog.addEventListener("submit", (event) => {
  event.preventDefault();
  if (!/^[ -~]+$/.test(input.value.trim())) {
    error.textContent = "A key holds only ASCII letters, digits and signs. Copy it again.";
    return;
  }
  keep(input.value.trim());
  input.value = "";
  asking.resolve();
  asking = null;
  dialog.close();
});
// Nothing works without a key, so Escape does not dismiss the question.
dialog.addEventListener("close", () => asking && !dialog.open && dialog.showModal());

forget.hidden = !key;
forget.addEventListener("click", () => {
  keep(null);
  location.reload();
});
