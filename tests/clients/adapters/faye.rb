# Faye's Ruby client, through its public API only. Commands come in and events go out as lines of JSON.
require 'faye'
require 'json'

def emit(event)
  puts JSON.generate(event)
end

# A Faye extension that reports what the server sent.
class Recorder
  def incoming(message, callback)
    emit(type: 'received', message: message)
    callback.call(message)
  end
end

# Each action returns the deferrables that its result waits for.
class Actions
  def connect(url:, transport:, **)
    @subscriptions = {}
    @client = Faye::Client.new(url)
    @client.disable('websocket') unless transport == 'websocket'
    @client.on('transport:down') { emit(type: 'failure') }
    @client.add_extension(Recorder.new)
    connected = EM::DefaultDeferrable.new
    @client.connect { connected.succeed }
    [connected]
  end

  def subscribe(channel:)
    @subscriptions[channel] = @client.subscribe(channel).with_channel do |name, data|
      emit(type: 'heard', subscription: channel, channel: name, data: data)
    end
    [@subscriptions[channel]]
  end

  def unsubscribe(channel:)
    @subscriptions.delete(channel).cancel
    []
  end

  def publish(channel:, values:)
    values.map { |value| @client.publish(channel, value) }
  end

  def disconnect
    [@client.disconnect]
  end
end

def report(id, pending)
  return emit(type: 'result', id: id) if pending.empty?

  pending.first.callback { report(id, pending.drop(1)) }
  pending.first.errback { |error| emit(type: 'result', id: id, error: { code: error.code, message: error.message }) }
end

$stdout.sync = true
$stdin.set_encoding('UTF-8')
actions = Actions.new

EM.run do
  emit(type: 'result', id: 'loaded')
  Thread.new do
    $stdin.each_line do |line|
      command = JSON.parse(line).transform_keys(&:to_sym)
      EM.schedule { report(command[:id], actions.public_send(command[:action], **command.except(:id, :action))) }
    end
    EM.schedule { EM.stop }
  end
end
