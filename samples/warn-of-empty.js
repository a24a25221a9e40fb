// A stage of your own. The default export takes the stage's options, and gives the stage.
export default ({ notify }) =>
  async function* (events) {
    for await (const event of events) {
      if (event.type === 'description') {
        for (const { path, size } of event.description.files) if (size === 0) notify(`${path} is empty`)
      }
      yield event
    }
  }
