import t from 'tap'
import { Placed } from '#lib/streams/hauling'
import { Placement } from '#lib/streams/placement'

t.test('a sink refuses bytes that lie elsewhere than it would have put them, or that it never hears of', async (t) => {
  const placement = new Placement()
  placement.intoFile('partial', 'o.axf')
  placement.atPositions(() => 512)
  const spot = await placement.spotOf({})
  placement.filled(spot)
  t.throws(() => placement.checkAllConfirmed())
  t.throws(() => placement.confirm(new Placed(9, spot), 1024))
  placement.confirm(new Placed(9, spot), 512)
  t.doesNotThrow(() => placement.checkAllConfirmed())
  t.throws(() => placement.confirm(new Placed(9, spot), 512), 'not twice')
})
