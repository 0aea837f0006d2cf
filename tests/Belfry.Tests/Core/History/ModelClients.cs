using System.Net.WebSockets;
using System.Text.Json;
using Belfry.Tests.Support;

namespace Belfry.Tests.Core.History;

internal sealed class BayeuxModelClient(HistoryModel model, Via via, Follower[] followers) : ModelClient(followers)
{
    // Replies and deliveries together, since their order is part of what is tested.
    private readonly Queue<JsonElement> _inbox = new();
    private BayeuxClient? _client;

    public override async Task ResumeAsync(bool mayKeepSession)
    {
        var id = mayKeepSession ? _client?.Id : null;
        await CutAsync();
        _client = await model.Host.ClientAsync(via);
        _client.Id = id ?? (await _client.GreetAsync(new { belfry = 1 })).AssertSuccess().Text("clientId")!;
        await SendAsync(_client.ConnectMessage(answerNow: true));
        foreach (var follower in Followers)
        {
            follower.State = FollowerState.AwaitingReply;
            await SendAsync(JsonSerializer.Serialize(
                new { channel = "/meta/subscribe", clientId = _client.Id, subscription = follower.Pattern, ext = new { since = follower.Position } }));
        }

        while (Followers.Any(follower => follower.Position is null))
        {
            await ReadAsync();
        }
    }

    public override async Task ReadAsync()
    {
        if (_inbox.Count == 0 && !await TryReceiveAsync())
        {
            await ResumeAsync(mayKeepSession: false);
        }
        else if (_inbox.TryDequeue(out var message) && message.IsDelivery())
        {
            Deliver(message);
        }
        else if (message.ValueKind == JsonValueKind.Object && message.Text("error") is { } error)
        {
            Assert.Contains("Too slow", error);
            await ResumeAsync(mayKeepSession: false);
        }
        else if (message.ValueKind == JsonValueKind.Object && message.Text("subscription") is { } pattern)
        {
            var follower = Followers.Single(one => one.Pattern == pattern);
            model.NoteGapIf(message.Recovered() == false, follower);
            follower.State = follower.Position is null ? FollowerState.Live : FollowerState.Replaying;
            follower.Position = message.Ext("position");
        }
    }

    public override ValueTask CutAsync()
    {
        (_client as IDisposable)?.Dispose();
        _client = null;
        _inbox.Clear();
        return default;
    }

    private void Deliver(JsonElement message)
    {
        var data = message.GetProperty("data");
        var replay = message.NoticeType() is null ? message.Ext("replay") : data.Text("subscription");
        foreach (var follower in Followers.Where(one => replay is null
            ? one.State == FollowerState.Live && ChannelName.Matches(one.Pattern, message.Text("channel"))
            : one.State != FollowerState.AwaitingReply && one.Pattern == replay))
        {
            Assert.True(replay is null || follower.State == FollowerState.Replaying, $"{message} came after its replay had ended.");
            if (message.NoticeType() is { } type)
            {
                model.NoteGapIf(type == "gap", follower);
                (follower.Position, follower.State) = (data.Text("position"), type == "live" ? FollowerState.Live : follower.State);
            }
            else
            {
                follower.Receive(data.GetProperty("number").GetInt32(), message.Ext("position")!);
            }
        }
    }

    private async Task SendAsync(string json)
    {
        if (_client is BayeuxSocketClient socket)
        {
            await socket.SendAsync(json);
        }
        else
        {
            Array.ForEach(await ((BayeuxHttpClient)_client!).ExchangeAsync(json), _inbox.Enqueue);
        }
    }

    private async Task<bool> TryReceiveAsync()
    {
        if (_client is not BayeuxSocketClient socket)
        {
            await SendAsync(_client!.ConnectMessage());
            return true;
        }

        var frame = await socket.NextFrameAsync();
        Array.ForEach(Wire.Messages(frame ?? "[]"), _inbox.Enqueue);
        Assert.True(frame is not null || socket.Socket.CloseStatus == (WebSocketCloseStatus)1013, socket.Socket.CloseStatusDescription);
        return frame is not null;
    }
}

internal sealed class InProcessModelClient(HistoryModel model, Follower follower) : ModelClient([follower])
{
    private Subscription<JsonElement>? _subscription;
    private IAsyncEnumerator<Message<JsonElement>>? _reader;
    private bool _openedWithGap;

    public override async Task ResumeAsync(bool mayKeepSession)
    {
        await CutAsync();
        _subscription = await model.Host.Server.SubscribeAsync<JsonElement>(follower.Pattern, new SubscriptionOptions { Since = follower.Position });
        model.NoteGapIf(_openedWithGap = _subscription.Recovered == false, follower);
        (follower.Position, _reader) = (_subscription.Position, _subscription.GetAsyncEnumerator());
    }

    public override async Task ReadAsync()
    {
        try
        {
            var message = await _reader!.NextAsync();
            Assert.True(message.FollowsGap || !_openedWithGap);
            if (_openedWithGap)
            {
                // It is the same gap, told again: the reader reloads only now.
                follower.Gaps[^1] = follower.Gaps[^1] with { Published = model.Begun };
            }

            model.NoteGapIf(message.FollowsGap && !_openedWithGap, follower);
            follower.Receive(message.Data.GetProperty("number").GetInt32(), message.Position!);
            _openedWithGap = false;
        }
        catch (BelfryException error) when (error.Message.StartsWith("Too slow", StringComparison.Ordinal))
        {
            await ResumeAsync(mayKeepSession: false);
        }
    }

    public override ValueTask CutAsync() => _subscription?.DisposeAsync() ?? default;
}
