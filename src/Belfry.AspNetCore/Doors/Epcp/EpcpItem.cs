using Belfry.Api;

namespace Belfry.Epcp;

/// <summary>One item of a publish, as a message and its place in a sequence.</summary>
internal sealed record EpcpItem(Message Message, string? Id, string? PreviousId, bool SkipsOrder)
{
    public static EpcpItem Read(JsonField item)
    {
        var channel = ChannelName.Normalize(item["channel"].RequiredText());
        var formats = item["formats"].IsAbsent ? item : item["formats"];
        var data = formats["json-object"];
        var bodies = new Bodies(
            formats["ws-message"] is { IsAbsent: false } socket ? EpcpFormats.ReadSocket(socket) : null,
            formats["http-stream"] is { IsAbsent: false } stream ? EpcpFormats.ReadStream(stream) : null,
            formats["http-response"] is { IsAbsent: false } response ? EpcpFormats.ReadResponse(response) : null);
        var hasBodies = bodies is not (null, null, null);

        // As on Pushpin, what is under "formats" may be for some other server, and then reaches nobody.
        if (!hasBodies && !data.IsWritten && (formats == item || formats.Members.Count == 0))
        {
            throw formats.MustBe("an object with a format: json-object, ws-message, http-stream or http-response");
        }

        return new EpcpItem(
            new Message(channel, data.Json.ToArray(), bodies: hasBodies || !data.IsWritten ? bodies : null),
            item["id"].Text(),
            item["prev-id"].Text(),
            item["no-seq"].Flag());
    }
}
